"""Translation tables from link counts: dictionaries, other tools' tables and shortlists."""
