"""HTTP and websockets: routes, access and problem details."""
