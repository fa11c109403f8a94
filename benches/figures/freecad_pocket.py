"""Times FreeCAD on a job's first pocket, and gives its path's length: freecad_pocket.py JOB contour|adaptive

Needs Debian's freecad-python3.
"""
import math
import sys
import time
import tomllib

sys.path.append("/usr/lib/freecad-python3/lib")
import FreeCAD
import Part
import Path
import area


def wire(shape):
    if "center" in shape:
        return Part.Wire(Part.makeCircle(shape["diameter"] / 2, FreeCAD.Vector(*shape["center"])))
    corners, edges = shape["outline"], []
    for this, following in zip(corners, corners[1:] + corners[:1]):
        start, end = FreeCAD.Vector(*this[:2]), FreeCAD.Vector(*following[:2])
        if len(this) > 2:
            middle = (start + end) * 0.5 + FreeCAD.Vector(end.y - start.y, start.x - end.x) * (this[2] / 2)
            edges.append(Part.Arc(start, middle, end).toShape())
        else:
            edges.append(Part.makeLine(start, end))
    return Part.Wire(edges)


def contour(wires, diameter, stepover):
    face = Part.Face(wires, "Part::FaceMakerBullseye")
    began = time.perf_counter()
    pocket = Path.Area()
    pocket.setPlane(Part.makeCircle(1))
    pocket.add(face)
    path = pocket.makePocket(mode=2, tool_radius=diameter / 2, stepover=stepover)
    print(f"{time.perf_counter() - began:.3f} s, {math.ceil(path.Length)} mm")


def adaptive(wires, diameter, stepover):
    """With the defaults of FreeCAD's own Adaptive operation."""
    rings = [[[point.x, point.y] for point in ring.discretize(Deflection=0.01)] for ring in wires]
    began = time.perf_counter()
    clearing = area.Adaptive2d()
    clearing.toolDiameter, clearing.stepOverFactor = diameter, stepover / diameter
    clearing.helixRampDiameter, clearing.tolerance, clearing.keepToolDownDistRatio = 0, 0.1, 3
    clearing.forceInsideOut, clearing.finishingProfile = False, True
    clearing.opType = area.AdaptiveOperationType.ClearingInside
    (left, bottom), (right, top) = job["stock"]["min"], job["stock"]["max"]
    stock = [[[left, bottom], [right, bottom], [right, top], [left, top]]]
    regions = clearing.Execute(stock, rings, lambda paths: False)
    seconds = time.perf_counter() - began
    points = [point for region in regions for _, path in region.AdaptivePaths for point in path]
    print(f"{seconds:.3f} s, {math.ceil(sum(map(math.dist, points, points[1:])))} mm, {len(points)} points")


with open(sys.argv[1], "rb") as file:
    job = tomllib.load(file)
shape = job["pocket"][0]
strategy = {"contour": contour, "adaptive": adaptive}[sys.argv[2]]
strategy([wire(shape)] + [wire(island) for island in shape.get("islands", [])], job["tool"][0]["diameter"], shape["stepover"])
