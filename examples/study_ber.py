"""What does a narrow ADC cost in noise? Count errors at full load, beside exact theory."""

from eigenrac.study import ber_study

study = ber_study("out/ber", n=16, mode="full", symbol_bits=2, bits=[6, 12], ebn0_db="0:12:3")
for row in study.rows:
    print(
        f"{row['bits']:2} bits, Eb/N0 {row['ebn0_db']:2g} dB: {row['ber']:.2e} "
        f"({row['ber_low']:.2e} to {row['ber_high']:.2e}), theory {row['theory']:.2e}"
    )
print("see out/ber/report.html")
