"""From areas that have a count of people to points that have one."""
