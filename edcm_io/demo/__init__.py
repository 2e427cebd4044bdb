"""A simulated radar with known truth. Its echoes come from physics, not from the detector."""
