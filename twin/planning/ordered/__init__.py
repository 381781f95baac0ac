"""Planning where the order of the hours matters: sizing by cutting planes, and valuing on the real years."""
