"""A certificate's figures become a panel that can be calibrated, or a reason why they cannot."""
