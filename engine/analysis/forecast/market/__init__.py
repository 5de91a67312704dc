"""Markets: products that are described by their levels, and the shares that they win from one another."""
