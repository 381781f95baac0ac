"""Stocks, purchases and deliveries: by the month, and hour by hour where the order matters."""
