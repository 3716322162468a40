"""What a trip costs. Every way of travelling answers the questions in `way.py`."""
