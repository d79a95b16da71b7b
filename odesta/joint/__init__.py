"""The methods that combine searches: routes with sectors, SIDs with arrivals, and leaving the grid."""
