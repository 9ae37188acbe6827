/* A small sample of the cells, which goes through a step first and so predicts its coupling.

   The prediction of each sum over all cells is a weighted sum over the sample, plus an offset. Once
   the true sums are known, the offsets take up the difference, and running the sample again shows
   what that difference did to the cells. Arrays of sums are [copy][stage][coupled]. */
#ifndef EFUQ_PREDICTOR_H
#define EFUQ_PREDICTOR_H

#include "tile.h"

typedef struct {
    Tile tile;
    size_t coupled, length; /* numbers in a stage's coupling, and in one copy of the sample */
    size_t *cells;
    double *y;             /* [copy][length] */
    double *ends;          /* [copy][step's end, middle][length + shared] */
    double *before;        /* one copy's ends under the last prediction */
    double *terms;         /* [stage][coupled][cell]: what each gives to the coupling */
    double *first_weights; /* [cell] */
    double *weights;       /* [copy][coupled][cell] */
    double *basis;         /* workspace of the calibration */
    double *offsets, *sums, *coupling;
    double stiffness; /* the step over the fastest time constant, if the run closed the step */
} Predictor;

void predictor_allocate(Predictor *predictor, const Stepper *stepper, Arena *arena);
/* Forget what earlier runs taught. */
void predictor_reset(Predictor *predictor);
/* Take the sample's states from the stepper's, and predict the first `stages` stages. Returns its
   worst squared error. */
double predictor_predict(Predictor *predictor, int stages);
/* Predict again, knowing the true sums under the last prediction. Returns how far that moves any
   sampled cell, in tolerances. Sums that moved them by more than `learn` improve the weights. */
double predictor_correct(Predictor *predictor, int stages, const double *true_sums, double learn);

/* Pick `size` cells, and weights under which they stand for all. Returns 0 if memory ran out. */
int choose_sample(const System *system, size_t size, size_t *cells, double *weights);
/* Change `weights` as little as possible, so that each of `rows` rows of `terms`, `stride` apart,
   sums to its target and the weights keep their total. */
void calibrate(const double *terms, size_t stride, const double *targets, int rows, size_t size,
               double *basis, double *weights);

INLINE size_t sums_at(const Predictor *predictor, size_t copy, int stage) {
    return (copy * MOST_TERMS + stage) * predictor->coupled;
}

#endif
