// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <csignal>
#include <string>
#include <thread>

namespace gr::chanest {
namespace {

// A driver that hangs may hold the interpreter's lock, so no Python thread could do this.
void watch(int signals, double seconds, const std::string& message)
{
    unsigned char number = 0;
    while (number != SIGINT && number != SIGTERM)
        if (const auto count = read(signals, &number, 1);
            count == 0 || (count < 0 && errno != EINTR))
            return;
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
    // Standard error may be the very pipe that is full.
    std::thread([message] {
        [[maybe_unused]] const auto count =
            write(STDERR_FILENO, message.data(), message.size());
    }).detach();
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
    _exit(128 + number);
}

void bind_watchdog(py::module& module)
{
    module.def(
        "_exit_after_signal",
        [](int signals, double seconds, const std::string& message) {
            std::thread(watch, signals, seconds, message).detach();
        },
        "signals"_a, "seconds"_a, "message"_a,
        "End the process `seconds` after SIGINT or SIGTERM shows on the pipe `signals`, "
        "whose other end was given to `signal.set_wakeup_fd`.");
}

const binding_group watchdog_group("watchdog", bind_watchdog);

} // namespace
} // namespace gr::chanest
