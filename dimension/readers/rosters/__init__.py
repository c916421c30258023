"""These modules read the tables that a roster needs: people, requests, needs by shift, and rosters."""
