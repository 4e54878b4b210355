"""Eight users take turns on a noisy adder channel, and a 12-bit receiver sorts out their words."""

import numpy as np

from eigenrac.model import Config, FixedEngine
from eigenrac.model.link import (
    Link,
    add_noise,
    count_errors,
    detect,
    modulate,
    pam_ber,
    random_symbols,
    receive,
    transmit,
)

engine = FixedEngine(Config(n=16, bits=12))

messages = b"Eigensequences for multiuser communication over the adder channel".split()
link = Link(n=16, symbol_bits=2, mode="token", senders=len(messages))
frames = np.concatenate(list(transmit(link, messages, ebn0_db=18, seed=1)))
for user, message in enumerate(receive(link, frames, [len(m) for m in messages], engine), 1):
    print(f"user {user}: {message.decode()}")

link = Link(n=16, symbol_bits=2, mode="full")
sent = random_symbols(link, frames=20_000, seed=2)
for ebn0_db in (4, 8):
    frames = add_noise(link, modulate(link, sent), ebn0_db, seed=3)
    errors = count_errors(link, sent, detect(link, frames, engine))
    rate = errors.bit_errors.sum() / errors.bits.sum()
    print(f"Eb/N0 {ebn0_db} dB: bit error rate {rate:.4f}, theory {pam_ber(2, ebn0_db):.4f}")
