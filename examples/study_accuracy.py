"""How wide must the twiddles be? Measure the decoder, beside its prediction and its bound."""

from eigenrac.model import Config
from eigenrac.study import accuracy_study, predict

# No simulation is needed for this.
expected = predict(Config(n=64, bits=12, twiddle_bits=16))
print(f"expect {expected.rms_lsb:.3f} LSB rms, and never more than {expected.bound_lsb} LSB")

study = accuracy_study(
    "out/accuracy", n=64, bits=12, twiddle_bits=range(8, 19, 2), guard_bits=[0, 2], frames=200
)
for row in study.rows:
    print(
        f"{row['guard_bits']} guard bits, {row['twiddle_bits']:2} twiddle bits: "
        f"SQNR {row['sqnr_db']:.1f} dB, peak {row['max_lsb']:.2f} of {row['bound_lsb']:.2f} LSB"
    )
print("see out/accuracy/report.html")
