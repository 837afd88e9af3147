// Lets a long dense computation notice Ctrl-C and the time limit.
#pragma once

#include <functional>

namespace pfsqp {

// While one exists, `spent` calls its function about every hundredth of a second. That may throw.
class Pauses {
  public:
    explicit Pauses(std::function<void()> pause) : pause_(std::move(pause)), outer_(current_) { current_ = this; }
    ~Pauses() { current_ = outer_; }
    Pauses(const Pauses &) = delete;

    static void spent(double operations) {
        if (operations < negligible || !current_ || (current_->operations_ += operations) < between) return;
        current_->operations_ = 0;
        current_->pause_();
    }

  private:
    static constexpr double negligible = 1e3, between = 2e7;
    static inline thread_local Pauses *current_ = nullptr;
    std::function<void()> pause_;
    Pauses *outer_;
    double operations_ = 0;
};

}  // namespace pfsqp
