"""What is said about a network: its calendar, its orders and its replay."""
