"""Back ends that factor and solve the KKT system, behind the contract in `system`."""
