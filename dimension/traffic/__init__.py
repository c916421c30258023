"""From users' tables and call logs to demand and fitted parameters."""
