"""`sow-herd`: many sows and a limited supply of gilts."""
