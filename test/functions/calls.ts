/** Calls of every spatial function that PostGIS has. `g` is a geometry, and `a` and `b` are a pair. */
const list = (text) => text.trim().split(/\s*;\s+/);
const each = (names, ...argumentLists) =>
  names.split(" ").flatMap((name) => argumentLists.map((args) => `ST_${name}(${args})`));

export const CALLS: string[] = [
  ...each(
    "X Y Z M XMin XMax YMin YMax ZMin ZMax Zmflag NDims Dimension GeometryType NPoints NumPoints NRings NumGeometries",
    "g",
  ),
  ...each(
    "NumInteriorRings IsEmpty IsClosed IsRing IsSimple IsCollection IsValid IsValidReason IsPolygonCW IsPolygonCCW SRID",
    "g",
  ),
  ...each(
    "StartPoint EndPoint ExteriorRing Boundary Envelope Points CollectionExtract Multi LineFromMultiPoint MakePolygon",
    "g",
  ),
  ...each("Area Length Perimeter 3DLength MinimumClearance MinimumClearanceLine", "g"),
  ...each(
    "Force2D Force3D Force3DM Force4D FlipCoordinates Reverse Normalize ForcePolygonCW ForcePolygonCCW ShiftLongitude",
    "g",
  ),
  ...each(
    "RemoveRepeatedPoints Centroid PointOnSurface ConvexHull OrientedEnvelope MinimumBoundingCircle ChaikinSmoothing",
    "g",
  ),
  ...each("MakeValid LineMerge BuildArea Node DelaunayTriangles VoronoiPolygons UnaryUnion", "g"),
  ...each("AsText AsEWKT AsBinary AsEWKB AsGeoJSON GeoHash", "g"),
  ...each("AsEWKT AsEWKB AsGeoJSON SRID", "ST_SetSRID(g, 3857)"),
  ...each("PointN GeometryN InteriorRingN CollectionExtract RemovePoint", "g, 1", "g, 2", "g, 3", "g, 0", "g, -1"),
  ...each("IsValid IsValidReason", "g, 1"),
  ...each("AsBinary AsEWKB", "g, 'XDR'"),
  ...each(
    "Simplify SimplifyPreserveTopology SimplifyVW RemoveRepeatedPoints SnapToGrid ReducePrecision",
    "g, 0.5",
    "g, 2",
    "g, 40",
  ),
  ...each("Buffer OffsetCurve Expand Rotate RotateX RotateY", "g, 0.5", "g, -0.25"),
  ...each("ConcaveHull LineInterpolatePoint LineInterpolatePoints", "g, 0", "g, 0.3", "g, 1", "g, 1.5"),
  ...each("LineSubstring", "g, 0.2, 0.7", "g, 0, 1", "g, 0.5, 0.5", "g, 0.7, 0.2"),
  ...each("LocateAlong", "g, 4", "g, 8", "g, 6, 0.5"),
  ...each("Translate Scale Expand SnapToGrid AddMeasure", "g, 2, 0.5"),
  ...each("Translate Scale Rotate Expand", "g, 2, 0.5, -3"),
  ...each(
    "Intersects Disjoint Contains ContainsProperly Within Covers CoveredBy Touches Crosses Overlaps Equals OrderingEquals Relate",
    "a, b",
  ),
  ...each(
    "Distance 3DDistance DistanceSphere DistanceSpheroid MaxDistance HausdorffDistance FrechetDistance Azimuth Angle",
    "a, b",
  ),
  ...each(
    "ClosestPoint ShortestLine LongestLine MakeLine Collect AddPoint Scale LineLocatePoint InterpolatePoint",
    "a, b",
  ),
  ...each("Intersection Union Difference SymDifference ClipByBox2D Split", "a, b"),
  ...each("Intersection Union Difference SymDifference Snap HausdorffDistance FrechetDistance", "a, b, 0.5"),
  ...each("DWithin DFullyWithin", "a, b, 1", "a, b, 7"),
  ...each("Collect MakeLine Union Polygonize", "array[a, b]"),
  ...list(`
    GeometryType(g); ST_AsText(g, 1); ST_AsEWKT(g, 0); ST_AsGeoJSON(g, 1, 1); ST_AsGeoJSON(ST_SetSRID(g, 4326), 2, 4);
    ST_AsGeoJSON(ST_SetSRID(g, 4326), options => 3); ST_GeoHash(g, 7); ST_AsEncodedPolyline(ST_SetSRID(g, 4326));
    ST_LineFromEncodedPolyline(ST_AsEncodedPolyline(ST_SetSRID(g, 4326), 3), 3); ST_GeomFromGeoHash(ST_GeoHash(g, 6));
    ST_PointFromGeoHash(ST_GeoHash(g, 9), 4); ST_GeomFromText(ST_AsText(g)); ST_GeomFromText(ST_AsText(g), 2263); ST_GeomFromEWKT(ST_AsEWKT(g));
    ST_GeomFromWKB(ST_AsBinary(g, 'XDR')); ST_GeomFromEWKB(ST_AsEWKB(g)); ST_GeomFromGeoJSON(ST_AsGeoJSON(g));
    ST_GeogFromText(ST_AsText(g)); ST_GeogFromWKB(ST_AsBinary(g)); ST_Transform(ST_SetSRID(g, 4326), 3857);
    ST_Transform(g, '+proj=longlat +datum=WGS84', 3857); ST_Project(g::geography, 5000, 1);
    ST_Point(ST_XMax(g), ST_YMin(g), 4326); ST_MakePoint(ST_XMax(g), 1, 2); ST_MakePoint(ST_XMax(g), 1, 2, 3); ST_MakePointM(ST_XMax(g), 1, 2);
    ST_PointZ(ST_XMax(g), 1, 2, srid => 4326); ST_PointM(ST_XMax(g), 1, 2); ST_PointZM(ST_XMax(g), 1, 2, 3);
    ST_MakeEnvelope(ST_XMin(g), ST_YMin(g), 9, 9, 3857); ST_TileEnvelope(3, ST_NPoints(g), 2); ST_TileEnvelope(2, 1, 3, g, 0.25);
    ST_TileEnvelope(ST_NDims(g), 0, 3, margin => 0.125); ST_MakePolygon('LINESTRING(-9 -9, 30 -9, -9 30, -9 -9)', array[coalesce(g, 'LINESTRING(0 0, 1 0, 0 1, 0 0)')]);
    ST_Force3D(g, 6); ST_Force3DM(g, 6); ST_Force4D(g, 6, 7); ST_Segmentize(g, 1.5); ST_SnapToGrid(g, 0.25, 0.1, 1, 2);
    ST_SnapToGrid(g, 'POINT ZM (0.1 0 0.5 1)', 1, 0, 2, 3); ST_Expand(g, 1, 2, 3, 4); ST_Affine(g, 1, 2, 3, 4, 5, 6);
    ST_Affine(g, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12); ST_Rotate(g, 1, ST_Point(2, 3)); ST_Scale(g, ST_PointZM(2, 3, 4, 5), ST_PointZM(1, 1, 1, 1));
    ST_Buffer(g, 1, 2); ST_Buffer(g, 0.5, 'endcap=flat join=mitre'); ST_OffsetCurve(g, 0.5, 'join=bevel'); ST_ConcaveHull(g, 0.1, true);
    ST_MinimumBoundingCircle(g, 2); ST_Simplify(g, 40, true); ST_ChaikinSmoothing(g, 2, true); ST_ChaikinSmoothing(g, 6);
    ST_MakeValid(g, 'method=structure'); ST_MakeValid(g, 'method=structure keepcollapsed=false'); ST_LineMerge(g, true);
    ST_DelaunayTriangles(g, 0.5, 1); ST_VoronoiPolygons(g, 0, ST_MakeEnvelope(-20, -20, 20, 20)); ST_UnaryUnion(g, 0.5);
    ST_LineInterpolatePoints(g, 0.3, false); ST_AddPoint(a, b, 1); ST_SetPoint(a, 1, b); ST_SetPoint(a, -1, b); ST_SetPoint(a, 9, b);
    ST_Angle(a, b, ST_Point(5, 5)); ST_Angle(a, b, ST_Point(5, 5), ST_Point(4, 9)); ST_Relate(a, b, 'T********');
    ST_RelateMatch(ST_Relate(a, b), 'T*****FF*'); ST_DistanceSphere(a, b, 1000);
    ST_DistanceSpheroid(a, b, 'SPHEROID["Airy",6377563.396,299.3249646]');
    ST_Centroid(ST_Buffer(ST_ConvexHull(a), 1)); ST_Area(ST_Intersection(ST_Buffer(a, 1), ST_Difference(ST_Buffer(b, 2), ST_Buffer(a, 0.25))))`),
  ...each(
    "PointFromText LineFromText PolygonFromText MPointFromText MLineFromText MPolyFromText GeomCollFromText",
    "ST_AsText(g), 4326",
  ),
];

/** Queries of one value, over the rows of a function or over the table `shapes (id, g)`. */
export const QUERIES: string[] = [
  ...each("Dump DumpPoints DumpRings DumpSegments", "g").map(
    (call) =>
      `(select string_agg(path::text || ST_AsEWKT(geom), ' ' order by n) from ${call} with ordinality as part (path, geom, n))`,
  ),
  ...each("SquareGrid HexagonGrid", "3, g", "1.25, ST_SetSRID(g, 3857)").map(
    (call) =>
      `(select string_agg(i || ',' || j || ST_AsEWKT(geom, 9), ' ' order by n) from ${call} with ordinality as cell (geom, i, j, n))`,
  ),
  "(select ST_Collect(piece) from ST_Subdivide(g, 5) as piece)",
  "(select ST_Collect(piece) from ST_Subdivide(ST_Segmentize(g, 0.7), 12) as piece)",
  ...each("Collect MakeLine Union Polygonize", "one order by n").map(
    (call) => `(select ${call} from (values (1, a), (2, b)) as two (n, one))`,
  ),
  "(select ST_Union(one, 0.5) from (values (a), (b)) as two (one))",
  "(select ST_Extent(one)::geometry from (values (a), (b)) as two (one))",
];
