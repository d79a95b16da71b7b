"""The search for sectors whose boundaries follow the sector grid."""
