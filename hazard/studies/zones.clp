(defrule likely "A strong earthquake is likely enough"
  (zone (chance ?p&:(>= ?p 0.3)))
  => (conclude medium medium))

(defrule activation "Activity is well above the usual"
  (zone (rate-change ?r&:(>= ?r 1.5)) (recent-count ?n&:(>= ?n 10)))
  => (conclude medium medium))

(defrule quiescence "The zone has gone quiet, long after its last strong earthquake"
  (zone (rate-change ?r&:(<= ?r 0.5)) (usual-count ?n&:(>= ?n 10)) (gap-ratio ?g&:(>= ?g 1)))
  => (conclude medium medium))

(defrule dense-and-active "The forecast is dense here, and activity is rising"
  (zone (density ?d&:(>= ?d 1.5)) (rate-change ?r&:(>= ?r 1.25)) (chance ?p&:(>= ?p 0.3)))
  => (conclude medium high))

(defrule likely-in-time "A strong earthquake is likely in the long term"
  (zone (long-chance ?p&:(>= ?p 0.5)))
  => (conclude long medium))

(defrule long-gap "An active zone has waited longer than usual for a strong earthquake"
  (zone (long-density ?d&:(>= ?d 1)) (gap-ratio ?g&:(>= ?g 1)) (long-chance ?p&:(>= ?p 0.5)))
  => (conclude long high))

(defrule soon-is-also-later "The medium term lies within the long one"
  (level (term medium) (is high))
  => (conclude long high))
