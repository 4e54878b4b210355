// Drives a Block at full rate, for runner.py. Payloads are little-endian bit strings.
#include <cstdint>
#include <cstring>

#include "Vtop.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

namespace {

using Window = unsigned __int128;

// Otherwise Verilator starts a pool of threads that would only stand idle.
VerilatedContext* single_threaded(VerilatedContext& context) {
    context.threads(1);
    return &context;
}

struct Runner {
    VerilatedContext context;
    Vtop top{single_threaded(context)};
#if VM_TRACE
    VerilatedVcdC waves;
#endif

    void edge(int level) {
        top.clk = level;
        top.eval();
#if VM_TRACE
        waves.dump(context.time());
        context.timeInc(5000);
#endif
    }
};

template <typename Port>
void pack(Port& port, const int64_t* values, const int64_t* widths, int64_t count) {
    unsigned char bytes[sizeof(Port) + sizeof(Window)] = {};
    for (int64_t k = 0, offset = 0; k < count; offset += widths[k++]) {
        Window window;
        std::memcpy(&window, bytes + offset / 8, sizeof window);
        window |= (Window(values[k]) & ((Window(1) << widths[k]) - 1)) << offset % 8;
        std::memcpy(bytes + offset / 8, &window, sizeof window);
    }
    std::memcpy(&port, bytes, sizeof port);
}

// A negative width marks a signed field.
template <typename Port>
void unpack(const Port& port, int64_t* values, const int64_t* widths, int64_t count) {
    unsigned char bytes[sizeof(Port) + sizeof(Window)] = {};
    std::memcpy(bytes, &port, sizeof port);
    for (int64_t k = 0, offset = 0; k < count; ++k) {
        const int width = widths[k] < 0 ? -widths[k] : widths[k];
        Window window;
        std::memcpy(&window, bytes + offset / 8, sizeof window);
        const uint64_t aligned = uint64_t(window >> offset % 8) << (64 - width);
        values[k] = widths[k] < 0 ? int64_t(aligned) >> (64 - width) : aligned >> (64 - width);
        offset += width;
    }
}

}  // namespace

extern "C" {

Runner* runner_open(const char* trace, const int64_t* controls, const int64_t* widths,
                    int64_t count) {
    auto* runner = new Runner;
#if VM_TRACE
    runner->context.traceEverOn(true);
    runner->top.trace(&runner->waves, 99);
    runner->waves.open(trace);
#endif
    pack(runner->top.controls, controls, widths, count);
    runner->top.i_valid = 0;
    runner->top.o_ready = 1;
    runner->top.rst = 1;
    runner->edge(0);
    runner->edge(1);
    runner->top.rst = 0;
    return runner;
}

// Returns the cycles that it took, or -1 after `patience` cycles with no transfer.
int64_t runner_run(Runner* runner, const int64_t* in, int64_t in_count, const int64_t* in_widths,
                   int64_t in_fields, int64_t* out, int64_t out_count, const int64_t* out_widths,
                   int64_t out_fields, int64_t patience) {
    Vtop& top = runner->top;
    Verilated::threadContextp(&runner->context);
    int64_t sent = 0, received = 0, cycles = 0;
    for (int64_t quiet = 0; sent < in_count || received < out_count; ++cycles) {
        if (++quiet > patience) return -1;
        top.i_valid = sent < in_count;
        top.o_ready = received < out_count;
        if (top.i_valid) pack(top.i_data, in + sent * in_fields, in_widths, in_fields);
        runner->edge(0);
        if (top.i_valid && top.i_ready) {
            ++sent;
            quiet = 0;
        }
        if (top.o_valid && top.o_ready) {
            unpack(top.o_data, out + received++ * out_fields, out_widths, out_fields);
            quiet = 0;
        }
        runner->edge(1);
    }
    return cycles;
}

void runner_close(Runner* runner) {
    Verilated::threadContextp(&runner->context);
    runner->top.final();
#if VM_TRACE
    runner->waves.close();
#endif
    delete runner;
}
}
