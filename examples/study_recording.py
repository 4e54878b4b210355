"""Write the manual's recording: a strong tone, one 80 dB weaker, and a little noise."""

import numpy as np

time = np.arange(64 * 256)
strong, weak = (np.exp(2j * np.pi * cycles / 256 * time) for cycles in (20.3, 57.2))
noise = np.random.default_rng(0).normal(0, 1e-5, (len(time), 2)) @ [1, 1j]
np.save("tones.npy", 0.25 * (strong + 1e-4 * weak) + noise)
print("wrote tones.npy")
