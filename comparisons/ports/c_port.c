/* A right port in C: the skeleton of `pdecode port new`, filled in. Check it with:
 *     cc -O2 c_port.c -o c_port -lm && pdecode parity --against ./c_port
 */
#define _XOPEN_SOURCE 700
#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define STAGES "waveform propagate loss_gradient potential_gradient trajectory"

typedef struct {
    int heat;                      /* 1 for the heat equation, 0 for the fibre */
    int samples, n, checks;        /* the sizes of grid and positions, and the rows of H */
    const double *H;               /* row by row: H[i * n + j] is 1 if check i holds symbol j */
    const double *grid, *positions;
    int steps, iterations;
    double dx, dt, pulse_width, diffusivity, dispersion, nonlinearity;
    double step_size, gamma, alpha, beta, gradient_scale;
    /* These are NULL or 0 unless --extras asks for them. y has one value a sensor, or else one a sample. */
    const double *left_end, *right_end, *sensors;
    int sensor_count, laplacian;
} Settings;

/* With --system, a channel of your own has its fields here: number("rate"), named("taps")->values[k]. */
typedef struct {
    char name[256], text[256];
    int rows, columns;
    double *real;           /* row by row, or NULL if there is no such variable */
    double complex *values; /* the same with their imaginary parts */
} Variable;
static const Variable *named(const char *name);
static double number(const char *name);

/* u0 on the grid: sum_i s[i] exp(-(grid - positions[i])^2 / (2 pulse_width^2)). */
static const char *waveform(const Settings *p, const double *s, double *u0) {
    for (int i = 0; i < p->samples; i++) {
        u0[i] = 0;
        for (int j = 0; j < p->n; j++) {
            double distance = (p->grid[i] - p->positions[j]) / p->pulse_width;
            u0[i] += s[j] * exp(-0.5 * distance * distance);
        }
    }
    return NULL;
}

static void diffuse(const Settings *p, double complex *u) {
    double c = p->diffusivity * p->dt / (p->dx * p->dx);
    double complex left = 0;
    for (int i = 0; i < p->samples; i++) {
        double complex here = u[i], right = i + 1 < p->samples ? u[i + 1] : 0;
        u[i] = (1 - 2 * c) * here + c * (left + right);
        left = here;
    }
}

static double power(double complex v) { return creal(v) * creal(v) + cimag(v) * cimag(v); }

static void half_kerr(const Settings *p, double complex *u) {
    for (int i = 0; i < p->samples; i++) u[i] *= cexp(I * p->nonlinearity * power(u[i]) * p->dt / 2);
}

/* A plain discrete Fourier transform, since the grids are small. */
static void transform(int N, int sign, const double complex *in, double complex *out) {
    double complex roots[N];
    for (int k = 0; k < N; k++) roots[k] = cexp(sign * 2 * M_PI * I * k / N);
    for (int k = 0; k < N; k++) {
        out[k] = 0;
        for (int i = 0; i < N; i++) out[k] += in[i] * roots[k * i % N];
    }
}

static void disperse(const Settings *p, double dt, double complex *u) {
    int N = p->samples;
    double complex spectrum[N];
    transform(N, -1, u, spectrum);
    for (int k = 0; k < N; k++) {
        double w = 2 * M_PI * (2 * k < N ? k : k - N) / (N * p->dx);
        spectrum[k] *= cexp(I * p->dispersion * w * w * dt / 2) / N;
    }
    transform(N, 1, spectrum, u);
}

/* The field on the grid after all steps.
 * heat: u <- (1 - 2c) u + c (left + right), with c = diffusivity dt / dx^2 and zero end values.
 * nlse: multiply u by cexp(I nonlinearity |u|^2 dt / 2), its spectrum by cexp(I dispersion w^2 dt / 2), and u by
 * the first factor again. Mode k has w = 2 pi k / (samples dx), with k - samples for k in the upper half. */
static const char *propagate(const Settings *p, const double complex *u0, double complex *u) {
    memcpy(u, u0, p->samples * sizeof *u);
    for (int step = 0; step < p->steps; step++) {
        if (p->heat) {
            diffuse(p, u);
            continue;
        }
        half_kerr(p, u);
        disperse(p, p->dt, u);
        half_kerr(p, u);
    }
    return NULL;
}

/* Takes the field u, and the gradient z at it, back through half a Kerr step. */
static void undo_half_kerr(const Settings *p, double complex *u, double complex *z) {
    double angle = p->nonlinearity * p->dt / 2;
    for (int i = 0; i < p->samples; i++) {
        double complex turn = cexp(-I * angle * power(u[i]));
        z[i] = (z[i] + 2 * angle * cimag(conj(u[i]) * z[i]) * u[i]) * turn;
        u[i] *= turn;
    }
}

/* z on the grid: the gradient of sum |y - propagate(u0)|^2, as d/dRe + I d/dIm. */
static const char *loss_gradient(const Settings *p, const double complex *u0, const double complex *y,
                                 double complex *z) {
    double complex u[p->samples];
    propagate(p, u0, u);
    for (int i = 0; i < p->samples; i++) z[i] = 2 * (u[i] - y[i]);
    for (int back = p->steps; back > 0; back--) {
        if (p->heat) {
            diffuse(p, z);
            continue;
        }
        undo_half_kerr(p, u, z);
        disperse(p, -p->dt, u);
        disperse(p, -p->dt, z);
        undo_half_kerr(p, u, z);
    }
    return NULL;
}

/* h: the gradient of alpha sum_j (s[j]^2 - 1)^2 + beta sum_i (product of the s in check i - 1)^2. */
static const char *potential_gradient(const Settings *p, const double *s, double *h) {
    for (int j = 0; j < p->n; j++) {
        h[j] = 4 * p->alpha * (s[j] * s[j] - 1) * s[j];
        for (int i = 0; i < p->checks; i++) {
            const double *check = p->H + i * p->n;
            double others = 1;
            for (int k = 0; k < p->n; k++)
                if (check[k] && k != j) others *= s[k];
            if (check[j]) h[j] += 2 * p->beta * (others * s[j] - 1) * others;
        }
    }
    return NULL;
}

/* The states, iterations + 1 rows of n, of s <- s - step_size (gradient_scale creal(z[sample]) + gamma h).
 * A pulse's sample is the last grid point at or below its position + 1e-9 dx. */
static const char *trajectory(const Settings *p, const double complex *y, const double *s0, double *states) {
    double real_u0[p->samples], h[p->n];
    double complex u0[p->samples], z[p->samples];
    memcpy(states, s0, p->n * sizeof *s0);
    for (double *s = states; s < states + p->iterations * p->n; s += p->n) {
        waveform(p, s, real_u0);
        for (int i = 0; i < p->samples; i++) u0[i] = real_u0[i];
        loss_gradient(p, u0, y, z);
        potential_gradient(p, s, h);
        for (int j = 0; j < p->n; j++) {
            int sample = (int)floor((p->positions[j] - p->grid[0]) / p->dx + 1e-9);
            s[p->n + j] = s[j] - p->step_size * (p->gradient_scale * creal(z[sample]) + p->gamma * h[j]);
        }
    }
    return NULL;
}

/* The rest speaks the pipe protocol, and needs no change. */

static Variable *variables;
static int variable_count;

static void need(int condition) {
    if (!condition) {
        fputs("a request could not be read, or memory ran out\n", stderr);
        exit(2);
    }
}

static void *zeros(int count, size_t size) {
    void *memory = calloc((size_t)count + 1, size);
    need(memory != NULL);
    return memory;
}

static void read_variable(Variable *v) {
    char type[32];
    need(scanf("%255s %31s %d %d", v->name, type, &v->rows, &v->columns) == 4);
    v->real = zeros(v->rows * v->columns, sizeof *v->real);
    v->values = zeros(v->rows * v->columns, sizeof *v->values);
    if (!strcmp(type, "text")) {
        need(scanf("%255s", v->text) == 1);
        return;
    }
    for (int i = 0; i < v->rows * v->columns; i++) {
        double imaginary = 0;
        need(scanf("%lf", &v->real[i]) == 1);
        if (!strcmp(type, "complex")) need(scanf("%lf", &imaginary) == 1);
        v->values[i] = v->real[i] + I * imaginary;
    }
}

static const Variable *named(const char *name) {
    static const Variable absent;
    for (int i = 0; i < variable_count; i++)
        if (!strcmp(variables[i].name, name)) return &variables[i];
    return &absent;
}

static double number(const char *name) { return named(name)->real ? named(name)->real[0] : 0; }

static Settings settings(void) {
    return (Settings){
        .heat = !strcmp(named("kind")->text, "heat"),
        .samples = named("grid")->columns, .n = named("H")->columns, .checks = named("H")->rows,
        .H = named("H")->real, .grid = named("grid")->real, .positions = named("positions")->real,
        .steps = (int)number("steps"), .iterations = (int)number("iterations"),
        .dx = number("dx"), .dt = number("dt"), .pulse_width = number("pulse_width"),
        .diffusivity = number("diffusivity"), .dispersion = number("dispersion"),
        .nonlinearity = number("nonlinearity"), .step_size = number("step_size"), .gamma = number("gamma"),
        .alpha = number("alpha"), .beta = number("beta"), .gradient_scale = number("gradient_scale"),
        .left_end = named("left_end")->real, .right_end = named("right_end")->real,
        .sensors = named("sensors")->real, .sensor_count = named("sensors")->columns,
        .laplacian = !strcmp(named("noise")->text, "laplacian"),
    };
}

static void answer(const char *stage, FILE *answers) {
    const Settings p = settings();
    int is_field = !strcmp(stage, "propagate") || !strcmp(stage, "loss_gradient");
    int rows = strcmp(stage, "trajectory") ? 1 : p.iterations + 1;
    int columns = is_field || !strcmp(stage, "waveform") ? p.samples : p.n;
    double *real = zeros(rows * columns, sizeof *real);
    double complex *field = zeros(columns, sizeof *field);
    const char *failure = "there is no such stage";
    if (!strcmp(stage, "waveform")) failure = waveform(&p, named("s")->real, real);
    if (!strcmp(stage, "propagate")) failure = propagate(&p, named("u0")->values, field);
    if (!strcmp(stage, "loss_gradient")) failure = loss_gradient(&p, named("u0")->values, named("y")->values, field);
    if (!strcmp(stage, "potential_gradient")) failure = potential_gradient(&p, named("s")->real, real);
    if (!strcmp(stage, "trajectory")) failure = trajectory(&p, named("y")->values, named("s0")->real, real);
    if (failure) {
        fprintf(answers, "error %s", failure);
    } else {
        int is_complex = 0;
        for (int i = 0; i < columns; i++) is_complex |= cimag(field[i]) != 0;
        fprintf(answers, "result %s %d %d\n", is_complex ? "complex" : "real", rows, columns);
        for (int i = 0; i < rows * columns; i++) {
            fprintf(answers, "%.17g ", is_field ? creal(field[i]) : real[i]);
            if (is_complex) fprintf(answers, "%.17g ", cimag(field[i]));
        }
    }
    fprintf(answers, "\n");
    fflush(answers);
    free(real);
    free(field);
}

int main(void) {
    /* Whatever you print goes to standard error at once, and cannot be taken for an answer. */
    FILE *answers = fdopen(dup(STDOUT_FILENO), "w");
    dup2(STDERR_FILENO, STDOUT_FILENO);
    setvbuf(stdout, NULL, _IONBF, 0);
    fprintf(answers, "pdecode 1 %s\n", STAGES);
    fflush(answers);
    char stage[32];
    while (scanf("%31s %d", stage, &variable_count) == 2) {
        variables = zeros(variable_count, sizeof *variables);
        for (int i = 0; i < variable_count; i++) read_variable(&variables[i]);
        answer(stage, answers);
        for (int i = 0; i < variable_count; i++) {
            free(variables[i].real);
            free(variables[i].values);
        }
        free(variables);
    }
    return 0;
}
