// Clocks the compiled harness until it ends the run, which its watchdog makes sure of.
#include <memory>

#include "Vtop.h"
#include "verilated.h"

double sc_time_stamp() { return 0; }

int main() {
    const auto harness = std::make_unique<Vtop>();
    while (!Verilated::gotFinish()) {
        harness->clk = 0;
        harness->eval();
        harness->clk = 1;
        harness->eval();
    }
    harness->final();
    std::fflush(nullptr);
}
