"""The console on the HTTP port, and the HTML report that shares its charts."""
