"""Reading scenarios and item tables as people save them, and writing results safely."""
