"""The computed figures of Shinaoka, Otsuki, Ohzeki and Yoshimi's paper on the IR."""
