/** Rule 29: revoked means now. Times are in milliseconds since 1970. */

/** What is void of one subject, who need never have been a user. */
export interface Revocation {
  userId: string;
  /** Whatever was issued at or before this time. It never goes back. */
  until: number;
  /** And all else, until a user is made under this id again. */
  deleted?: true;
}

export interface RevocationBatch {
  /** `revocations` holds every one, and not only those that changed. */
  whole: boolean;
  revocations: Revocation[];
}

/** A subject's say-so, such as a token, on which a request or a connection rests. */
export interface Pass {
  userId: string;
  issuedAt: number;
}
