// The parts on a modem's header, and its MAX11125 down to the serial port, cycle by cycle.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <deque>
#include <random>

#include "Vtop.h"

#define HAS_WIRE

namespace {

struct Wire {
    // What `Parts` says.
    double targets[16] = {}, decay = 0, noise = 0, offset = 0, supply = 1;
    int input = -1;  // With none, the ADC is not fitted, and its data line is pulled up.

    double volts = 0;
    std::mt19937_64 dice;
    std::normal_distribution<double> normal;
    std::deque<double> played;   // Another sender's voltages, one for each conversion.
    uint8_t* pin_log = nullptr;  // Where the next `log_room` cycles are recorded.
    double* volt_log = nullptr;
    int64_t log_room = 0;

    bool cs_n = true, sclk = true, names_channel = false;
    int channel = 0, bits = 0;
    uint16_t command = 0, reply = 0;

    void convert(double joint) {
        if (!played.empty()) {
            joint = played.front();
            played.pop_front();
        }
        double seen = (channel == input ? joint : 0) + offset + noise * normal(dice);
        int code = static_cast<int>(std::clamp(std::rint(seen / supply * 4096), 0.0, 4095.0));
        reply = names_channel ? channel << 12 | code : code << 3;
    }

    // The data sheet's table 2. Only a reset and manual mode are modelled.
    void obey() {
        if (command >> 15) return;
        if ((command >> 5 & 3) == 2) {
            channel = names_channel = 0;
        } else if (command >> 11 == 1) {
            channel = command >> 7 & 15;
            names_channel = command >> 2 & 1;
        }
    }

    // One cycle, after the clock's edge.
    void step(Vtop& top) {
        if (log_room > 0) {
            log_room--;
            *pin_log++ = top.pins;
            *volt_log++ = volts;
        }
        double target = targets[top.pins], left = volts - target;
        volts = target + left * decay;
        if (cs_n && !top.adc_cs_n) {
            // The aperture delay is 8 ns, which is half a cycle.
            convert(target + left * std::sqrt(decay));
            bits = 0;
        }
        if (top.adc_cs_n || input < 0) {
            top.adc_cipo = 1;
        } else if (sclk && !top.adc_sclk) {
            top.adc_cipo = reply >> 15;
            reply <<= 1;
        } else if (!sclk && top.adc_sclk) {
            command = command << 1 | top.adc_copi;
            if (++bits == 16) obey();
        }
        cs_n = top.adc_cs_n;
        sclk = top.adc_sclk;
    }
};

}  // namespace

extern "C" {

// `numbers` has the 16 targets, the decay, the noise, the offset and the supply.
void wire_fit(Wire* wire, const double* numbers, int input, uint64_t seed) {
    std::copy_n(numbers, 16, wire->targets);
    wire->decay = numbers[16];
    wire->noise = numbers[17];
    wire->offset = numbers[18];
    wire->supply = numbers[19];
    wire->input = input;
    wire->dice.seed(seed);
}

void wire_play(Wire* wire, const double* volts, int64_t count) {
    wire->played.insert(wire->played.end(), volts, volts + count);
}

void wire_record(Wire* wire, uint8_t* pins, double* volts, int64_t cycles) {
    wire->pin_log = pins;
    wire->volt_log = volts;
    wire->log_room = cycles;
}
}
