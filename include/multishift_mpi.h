// multishift on the ranks of an MPI communicator. For C99 and C++11.
//
// This header is compiled by the host, with the host's own MPI, so one build of the library serves
// any MPI. Only the thread that calls the library talks, which needs MPI_THREAD_FUNNELED.
// docs/ranks.md has an example.

#ifndef MULTISHIFT_MPI_H
#define MULTISHIFT_MPI_H

#include <mpi.h>
#include <stdlib.h>

#include "multishift.h"

// Names that end in an underscore are private.
typedef struct {
    MPI_Comm communicator;
    int count;
    MPI_Request requests[MULTISHIFT_MAX_MESSAGES];
    MPI_Status statuses[MULTISHIFT_MAX_MESSAGES];
} multishift_mpi_;

static inline void multishift_mpi_start_(void *context, const multishift_message *messages,
                                         size_t count) {
    multishift_mpi_ *mpi = (multishift_mpi_ *)context;
    mpi->count = (int)count;
    for (size_t i = 0; i < count; i++) {
        const multishift_message m = messages[i];
        MPI_Request *request = &mpi->requests[i];
        if (m.incoming)
            MPI_Irecv(m.data, m.bytes, MPI_BYTE, m.peer, m.tag, mpi->communicator, request);
        else
            MPI_Isend(m.data, m.bytes, MPI_BYTE, m.peer, m.tag, mpi->communicator, request);
    }
}

static inline void multishift_mpi_finish_(void *context) {
    multishift_mpi_ *mpi = (multishift_mpi_ *)context;
    MPI_Waitall(mpi->count, mpi->requests, mpi->statuses);
}

static inline void multishift_mpi_sum_(void *context, double *numbers, size_t count) {
    MPI_Comm communicator = ((multishift_mpi_ *)context)->communicator;
    MPI_Allreduce(MPI_IN_PLACE, numbers, (int)count, MPI_DOUBLE, MPI_SUM, communicator);
}

static inline void multishift_mpi_release_(void *context) {
    int finalized;
    MPI_Finalized(&finalized);
    if (!finalized) MPI_Comm_free(&((multishift_mpi_ *)context)->communicator);
    free(context);
}

// An engine on every rank of `communicator`, all of which must call this. It talks on a duplicate.
// See multishift_engine_new_on_ranks for what changes, and multishift_engine_part for a rank's sites.
//
// `grid` holds the ranks along x, y, z and t. If it is NULL, one is chosen for each lattice.
// `position` holds this rank's coordinates in the grid. If it is NULL, x runs fastest.
static inline multishift_engine *multishift_mpi_engine_new(MPI_Comm communicator,
                                                           const size_t *grid,
                                                           const size_t *position,
                                                           const multishift_engine_options *options,
                                                           multishift_error *error) {
    multishift_mpi_ *mpi = (multishift_mpi_ *)malloc(sizeof *mpi);
    int lacking = !mpi;
    MPI_Allreduce(MPI_IN_PLACE, &lacking, 1, MPI_INT, MPI_MAX, communicator);
    if (lacking || !mpi) {
        free(mpi);
        if (error) error->status = MULTISHIFT_OUT_OF_MEMORY;
        if (error) strcpy(error->message, "a rank has no memory for an engine");
        return NULL;
    }
    MPI_Comm_dup(communicator, &mpi->communicator);
    // The callbacks have no way to report a failure.
    MPI_Comm_set_errhandler(mpi->communicator, MPI_ERRORS_ARE_FATAL);

    multishift_ranks ranks;
    MULTISHIFT_CLEAR(ranks);
    MPI_Comm_rank(communicator, &ranks.rank);
    MPI_Comm_size(communicator, &ranks.count);
    MPI_Comm node;
    MPI_Comm_split_type(mpi->communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    MPI_Allreduce(&ranks.rank, &ranks.node, 1, MPI_INT, MPI_MIN, node);
    MPI_Comm_free(&node);
    if (grid) memcpy(ranks.grid, grid, sizeof ranks.grid);
    if (position) memcpy(ranks.position, position, sizeof ranks.position);
    ranks.has_position = position != NULL;
    ranks.context = mpi;
    ranks.start = multishift_mpi_start_;
    ranks.finish = multishift_mpi_finish_;
    ranks.sum = multishift_mpi_sum_;
    ranks.release = multishift_mpi_release_;
    return multishift_engine_new_on_ranks(&ranks, options, error);
}

#endif
