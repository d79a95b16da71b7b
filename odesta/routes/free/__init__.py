"""`routes.refine`: routes that leave the grid."""
