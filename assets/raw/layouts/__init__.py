"""What the columns of each known layout mean, and how a header is matched to one."""
