"""Users' tables: the one reader, and what each kind of table must hold."""
