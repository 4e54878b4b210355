"""The mathematics, the bit-accurate integer model and the link: arrays in, arrays out."""
