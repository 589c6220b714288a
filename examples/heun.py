"""Heun's method for the agents: second order in dt."""

import verify


@verify.scheme(between="line", order=2)
def heun(problem, mesh):
    x, weights = problem.initial.points, problem.initial.weights

    def velocity(x):
        return problem.model.velocity(verify.Atoms(x, weights), x)

    yield verify.Atoms(x, weights)
    for _ in range(mesh.steps):
        slope = velocity(x)
        x = x + mesh.dt * (slope + velocity(x + mesh.dt * slope)) / 2
        yield verify.Atoms(x, weights)
