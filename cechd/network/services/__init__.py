"""Services: the coverage of several layers together, its people, and its outages."""
