"""`edcm trial`: what another mask or other settings would do. It changes nothing in the store."""
