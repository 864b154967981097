"""The layouts of sparse counts: bit strings for each setting, or a coincidence matrix for each basis."""
