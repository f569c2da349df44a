"""What a heading, a key or a section's name says that its values are.

A name only proposes a role. `formats/roles/` weighs that against the values and the user's options.
"""
