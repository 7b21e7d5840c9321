// Stands in for the little of Arduino's library that the sketch uses, on the standard streams.
#include <cstdint>
#include <cstdio>
#include <cstdlib>

void setup();
void loop();

static struct {
    explicit operator bool() const { return true; }
    void begin(unsigned long) {}
    int available()
    {
        if (std::ungetc(std::getchar(), stdin) == EOF)
            std::exit(0);
        return 1;
    }
    int read() { return std::getchar(); }
    void print(const char *text) { std::fputs(text, stdout); }
    void println(const char *text) { std::puts(text); }
} Serial;

int main()
{
    for (setup();;)
        loop();
}
