"""What a system is: frozen, validated models, their units, and scenario files."""
