/** The types of the rows that methods give. Where a side's columns are not known, any name is let through. */
import type { Geometry } from "wkx";
import type { JoinOptions, Row } from "./types.js";

export type JoinHow = NonNullable<JoinOptions["how"]>;

type IsOpen<T> = string extends keyof T ? true : unknown extends T ? true : false;
type Nullable<T, When> = [When] extends [never] ? T : { [Name in keyof T]: T[Name] | null };
type Flat<T> = { [Name in keyof T]: T[Name] };

/** The right side's columns as a join names them. A key of one name, and a second geometry, are left out. */
type RightColumns<T, U, Keys> = {
  [Name in keyof U as Name extends keyof T
    ? Name extends Keys | "geometry"
      ? never
      : `${Name & string}_right`
    : Name]: U[Name];
};

type Paired<T, U, How, Keys> = Nullable<T, Extract<How, "right" | "full">> &
  (IsOpen<U> extends true
    ? Row
    : Nullable<RightColumns<T, U, Keys>, Extract<How, "left" | "full">> & { distance?: number });

export type Joined<T, U, How extends JoinHow, Keys> = JoinHow extends How
  ? Row
  : How extends "semi" | "anti"
    ? T
    : IsOpen<T> extends true
      ? Row
      : Flat<Paired<T, U, How, string extends Keys ? never : Keys>>;

/** The row of a feature. */
export type FeatureRow<Properties> = [NonNullable<Properties>] extends [never]
  ? Row
  : IsOpen<NonNullable<Properties>> extends true
    ? Row
    : Flat<{ id?: string | number } & NonNullable<Properties> & { geometry: Geometry }>;
