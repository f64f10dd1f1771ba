"""Whether an answer or a certificate holds. Every method's answer passes through here."""
