// The far end of a board's serial line: a UART that drives `rx` and samples `tx`, cycle by cycle.
#include <cstdint>
#include <memory>

#include "Vtop.h"
#include "verilated.h"

namespace {

struct Line {
    VerilatedContext context;
    std::unique_ptr<Vtop> top;
    int64_t cycles_per_bit = 0;
    uint32_t sending = 0;     // The bits still to drive, lowest first. The stop bit is the highest.
    int64_t send_timer = 0;
    int received_bits = -1;   // -1 between bytes.
    uint32_t receiving = 0;
    int64_t receive_timer = 0;
#ifdef HAS_WIRE
    Wire wire;
#endif

    void clock() {
        top->clk = 0;
        top->eval();
        top->clk = 1;
        top->eval();
#ifdef HAS_WIRE
        wire.step(*top);
#endif
    }

    void drive() {
        top->rx = sending ? sending & 1 : 1;
        if (sending && ++send_timer == cycles_per_bit) {
            send_timer = 0;
            sending >>= 1;
        }
    }

    // The byte that ends on this cycle, or -1.
    int sample() {
        if (received_bits < 0) {
            if (top->tx) return -1;
            received_bits = receiving = 0;
            receive_timer = cycles_per_bit / 2;
        }
        if (receive_timer-- > 0) return -1;
        receive_timer = cycles_per_bit - 1;
        receiving |= uint32_t{top->tx} << received_bits;
        if (++received_bits < 10) return -1;
        received_bits = -1;
        return top->tx ? (receiving >> 1) & 0xff : -1;
    }
};

}  // namespace

extern "C" {

Line* line_open(int64_t cycles_per_bit) {
    Line* line = new Line;
    line->context.threads(1);
    line->top = std::make_unique<Vtop>(&line->context);
    line->cycles_per_bit = cycles_per_bit;
    line->top->rx = line->top->rst = 1;
    for (int cycle = 0; cycle < 4; cycle++) line->clock();
    line->top->rst = 0;
    return line;
}

// Runs for `cycles`, sending from `in`, whose count of bytes taken replaces `*count`. Returns the
// count of bytes received into `out`, which has room for all that so many cycles can carry.
int64_t line_run(Line* line, const uint8_t* in, int64_t* count, uint8_t* out, int64_t cycles) {
    int64_t taken = 0, received = 0;
    while (cycles-- > 0) {
        if (!line->sending && taken < *count) line->sending = 1 << 9 | in[taken++] << 1;
        line->drive();
        line->clock();
        int byte = line->sample();
        if (byte >= 0) out[received++] = byte;
    }
    *count = taken;
    return received;
}

int line_lamps(Line* line) { return line->top->passed | line->top->failed << 1; }

#if defined(HAS_WIRE)
Wire* line_wire(Line* line) { return &line->wire; }
int line_busy(Line* line) { return line->top->busy || !line->wire.played.empty(); }
#elif defined(HAS_BUSY)
int line_busy(Line* line) { return line->top->busy; }
#else
int line_busy(Line*) { return 0; }
#endif

void line_close(Line* line) {
    // Verilator's current context is the last one made, which may be gone by now.
    Verilated::threadContextp(&line->context);
    line->top->final();
    delete line;
}
}
