"""Tables, text formats and plots."""
