"""How many bits do I need? The cheapest iCE40 decoder with an SQNR of 60 dB."""

from eigenrac.model import FixedEngine
from eigenrac.study import wordlength_study

# Add device="up5k" to route the finalists, and get their real area and clock.
choice = wordlength_study("out/wordlength", n=64, target_sqnr=60, bits="8:14", target="ice40")
print(choice.summary)

if choice.meets:
    users = FixedEngine(choice.config).decode([[0.5] * 64])
    print(f"the chosen core gives {users.shape[1]} users")
print("see out/wordlength/report.html")
