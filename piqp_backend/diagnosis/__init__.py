"""Why a problem has no solution. Each answer comes from further LPs and QPs, and is checked on the data."""
