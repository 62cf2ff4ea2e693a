"""What every layer needs: arguments, immutability, atomic files, working along an axis."""
